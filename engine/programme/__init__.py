"""A programme measures many properties in the same surveys. Each is fitted alone, and all are judged together."""
