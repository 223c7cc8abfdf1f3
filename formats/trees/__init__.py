"""Tree files, in and out."""
