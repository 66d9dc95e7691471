# A bare-metal Cortex-M0+ firmware with one pipeline. docs/c.md has the commands.
cmake_minimum_required(VERSION 3.13)
project(example LANGUAGES C)

set(STETHOS_ONLY_PIPELINE pcg-denoise CACHE STRING "")
set(STETHOS_ONLY_METHOD dilated CACHE STRING "")
add_subdirectory(../../csrc stethos)

add_executable(example.elf main.c)
target_compile_definitions(example.elf PRIVATE PIPELINE="${STETHOS_ONLY_PIPELINE}"
                           PRESET="$<IF:$<STREQUAL:${STETHOS_ONLY_METHOD},paper>,paper,default>")
target_link_libraries(example.elf PRIVATE stethos::stethos gcc)
target_link_options(example.elf PRIVATE -nostdlib -T "${CMAKE_CURRENT_SOURCE_DIR}/memory.ld")
