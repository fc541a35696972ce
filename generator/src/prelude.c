/* Shared by all programs of one file. There are no headers, since parsing them would take longer than the programs. */
typedef __SIZE_TYPE__ size_t;
typedef __UINTPTR_TYPE__ uintptr_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
char *strcpy(char *, const char *), *strchr(const char *, int), *strdup(const char *);
size_t strlen(const char *);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
int printf(const char *, ...), sscanf(const char *, const char *, ...), fflush(void *);
int sprintf(char *, const char *, ...), snprintf(char *, size_t, const char *, ...);
char *strcat(char *, const char *);
long atol(const char *);
void (*signal(int, void (*)(int)))(int);
int raise(int);
__attribute__((returns_twice)) int _setjmp(void *);
__attribute__((noreturn)) void longjmp(void *, int), abort(void);
int pthread_create(unsigned long *, const void *, void *(*)(void *), void *), pthread_join(unsigned long, void **);

typedef int binary(int, int);
void outside_keep(int *), outside_write(int), outside_register(binary *);
int outside_apply(binary *, int), outside_fire(int), *outside_either(int *, int *);

struct record { int a, b; int *p; short halves[2]; };
struct pair { int first, second; };
struct node { int value; int *p; struct node *next; };
struct bits { unsigned low : 3; int middle : 5; unsigned flag : 1, high : 20; };
union word { int whole; short halves[2]; unsigned char bytes[4]; };

/* Volatile, so that neither an optimiser nor an analysis knows the input or drops the output. */
static volatile unsigned input_state, checksum;
__attribute__((noinline)) static int in(void) {
  unsigned state = input_state * 1664525u + 1013904223u;
  input_state = state;
  return state >> 20;
}
#define out(value) do { unsigned seen = (value); checksum = checksum * 31u + seen; } while (0)
