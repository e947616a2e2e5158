"""Status, explanations, the report and the export."""
