"""Tables: one reader and one writer, and what the columns of each kind of table mean."""
