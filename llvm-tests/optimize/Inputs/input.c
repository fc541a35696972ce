int input(void) { return 5; }
