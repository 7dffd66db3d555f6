"""What `import workbench` gives."""
