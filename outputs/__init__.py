"""All that goes out: tables, Parquet, figures and reports."""
