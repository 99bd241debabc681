"""What a craft senses, with the errors of real sensors."""
