/* The linker sends every use of the names in CMakeLists.txt to their wrappers in this folder. */
#pragma once

#define WRAPPER_OF(name) __asm__("__wrap_" #name)
#define ORIGINAL(name)   __asm__("__real_" #name)
