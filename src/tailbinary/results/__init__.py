"""What a fit returns, its predictions and tests, and how it prints."""
