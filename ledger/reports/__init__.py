"""Answers in the forms that people read: tables, CSV, JSON, workbooks, pages and statements."""
