"""All that comes in: the schema, loading, file formats and bundled examples."""
