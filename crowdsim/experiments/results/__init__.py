"""The results folder: what is stored in it, and opening it again."""
