"""The properties of seawater, by TEOS-10."""
