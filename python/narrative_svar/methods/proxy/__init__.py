"""VARs identified by external instruments."""
