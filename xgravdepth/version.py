"""The version, for the package metadata and the provenance alike."""

__version__ = "0.3.0"
