from calscope.cli import main

main()
