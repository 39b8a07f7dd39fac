# The flight runtime, for add_subdirectory: link to aerosteer::runtime, or to aerosteer::link for
# the flight computer around it. `cmake --install` offers the same two to find_package(aerosteer).
cmake_minimum_required(VERSION 3.13)
project(aerosteer LANGUAGES C)
include(GNUInstallDirs)

function(aerosteer_library name folder)
    file(GLOB sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/${folder}/*.c")
    set(target aerosteer_${name})
    add_library(${target} STATIC ${sources})
    add_library(aerosteer::${name} ALIAS ${target})
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
    target_compile_features(${target} PRIVATE c_std_99)
    target_include_directories(${target} PUBLIC
        "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
        "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")

    # A fused multiply-add would change the last bits of the commands.
    if(MSVC)
        target_compile_options(${target} PRIVATE /fp:strict)
    elseif(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
        target_compile_options(${target} PRIVATE -ffp-contract=off)
    elseif(name STREQUAL "runtime")
        message(WARNING "Aerosteer: turn off floating-point contraction for this compiler")
    endif()
    install(TARGETS ${target} EXPORT aerosteer ARCHIVE DESTINATION "${CMAKE_INSTALL_LIBDIR}")
endfunction()

aerosteer_library(runtime src)
aerosteer_library(link link)
target_link_libraries(aerosteer_link PUBLIC aerosteer_runtime)

install(DIRECTORY include/ DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT aerosteer NAMESPACE aerosteer:: FILE aerosteer-config.cmake
    DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/aerosteer")
