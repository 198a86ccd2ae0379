"""Tables, from CSV or a workbook: what each column means, and the command or figure that each row gives."""
