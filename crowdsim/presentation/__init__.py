"""What people see: sentences, tables, charts and pages. Nothing here runs or decides anything."""
