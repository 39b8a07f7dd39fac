# A flight program in C++. Give TABLE, an exported table; and FLIGHT, unless Aerosteer is installed.
cmake_minimum_required(VERSION 3.13)
project(fly LANGUAGES C CXX)

if(FLIGHT)
    add_subdirectory("${FLIGHT}" aerosteer)
else()
    find_package(aerosteer REQUIRED)
endif()
add_executable(fly fly.cpp "${TABLE}")
target_compile_options(fly PRIVATE -Wall -Wextra -Werror -pedantic)
target_link_libraries(fly PRIVATE aerosteer::runtime)
