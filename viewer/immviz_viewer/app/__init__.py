"""The document, the compile service, the live state and the frame loop."""
