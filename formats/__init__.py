"""Every file that lgrow reads or writes."""
