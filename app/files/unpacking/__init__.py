"""Workbooks and calendars. A few bytes can stand for gigabytes, so a confined process reads them."""
