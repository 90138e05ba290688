"""Operations on whole water columns: integration, interpolation and the legs of a track."""
