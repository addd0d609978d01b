"""One function for each kind of result, shared by the chapters, the report and notebooks."""
