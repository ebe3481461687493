/* The musl binary needs a C++ library, and Debian has none for musl. These are the glibc symbols that
   let Debian's own load under musl, for a test. None of them matters to the router. */
char __libc_single_threaded;
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
int __cxa_thread_atexit_impl(void) { return 0; }
int _dl_find_object(void) { return -1; }
unsigned long __strftime_l(void) { __builtin_trap(); }
unsigned arc4random(void) { __builtin_trap(); }
