/* A lock that needs no set-up. Without an operating system it does nothing. */
#pragma once

#if defined(__unix__) || defined(__APPLE__)
#include <pthread.h>

#define STATIC_LOCK(name)         static pthread_mutex_t name = PTHREAD_MUTEX_INITIALIZER
#define STATIC_LOCK_TAKE(name)    ((void)pthread_mutex_lock(&(name)))
#define STATIC_LOCK_RELEASE(name) ((void)pthread_mutex_unlock(&(name)))

#else

#define STATIC_LOCK(name)         static char name
#define STATIC_LOCK_TAKE(name)    ((void)(name))
#define STATIC_LOCK_RELEASE(name) ((void)(name))

#endif
