"""The largest files accepted. `formulations.limits` has the limits of the model itself."""

MAX_FILE_BYTES = 50_000_000
MAX_NESTING = 50  # Of JSON lists and objects. An instance needs 6.
MAX_VALUES = 3_000_000  # In one JSON file, table or tool matrix.
MAX_UNPACKED_BYTES = 200_000_000  # Of a workbook, which is a zip archive.
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_FAULTS = 1_000  # Reading stops after so many.
