"""What a user asks for. Each study is a folder, and one driver takes it through the periods."""
