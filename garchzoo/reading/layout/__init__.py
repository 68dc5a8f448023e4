"""How a table is laid out: its rows of data, its headings, its dates, its assets and its best column."""
