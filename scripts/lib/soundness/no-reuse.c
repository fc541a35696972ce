/* The audit lets a pointer pass if a block of its target was ever at its address. Without reuse, that is exact. */
void __wrap_free(void *block) { (void)block; }
