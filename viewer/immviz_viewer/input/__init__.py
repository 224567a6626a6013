"""Turning input into changes of the camera and the scene."""
