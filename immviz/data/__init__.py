"""Tables: finding, reading and typing them."""

import os

# polars would panic at a zone such as +05:30. It needn't know the zone, as Arrow and Parquet store times in UTC.
os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
