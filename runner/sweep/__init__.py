"""What is done to a results folder, from end to end. The only writer."""
