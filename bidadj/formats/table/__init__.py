"""The one route from CSV, Excel or Parquet to columns, whatever they are about. See `opening`."""
