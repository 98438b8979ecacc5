"""Time series as ISOs and spreadsheets publish them: CSV, Excel or Parquet, wide or long."""
