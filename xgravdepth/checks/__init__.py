"""What the values say about the detected inputs. Every operation runs the same checks, through a `Validator`."""
