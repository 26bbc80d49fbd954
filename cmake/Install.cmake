# What `cmake --install` puts in place.

option(PICKET_INSTALL "Make install rules" ${PROJECT_IS_TOP_LEVEL})

# picket_install(TARGET [NAME]) installs a library or a program. With NAME, users link or run it
# as picket::NAME, whether they take Picket as a subproject or by find_package.
function(picket_install target)
    set(export)
    get_target_property(type ${target} TYPE)
    if(ARGC GREATER 1)
        set(export EXPORT PicketTargets)
        set_target_properties(${target} PROPERTIES EXPORT_NAME ${ARGV1})
        if(type STREQUAL "EXECUTABLE")
            add_executable(picket::${ARGV1} ALIAS ${target})
        elseif(NOT TARGET picket::${ARGV1})
            add_library(picket::${ARGV1} ALIAS ${target})
        endif()
    endif()
    if(type STREQUAL "SHARED_LIBRARY")
        set_target_properties(${target} PROPERTIES VERSION ${Picket_VERSION}
                                                   SOVERSION ${Picket_VERSION_MAJOR})
    endif()
    if(PICKET_INSTALL)
        install(TARGETS ${target} ${export})
    endif()
endfunction()

# picket_install_manual(FILE) installs a page of section 1.
function(picket_install_manual page)
    if(PICKET_INSTALL)
        install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    endif()
endfunction()

# The .pc file finds the prefix from its own place, so an installation can be moved.
function(picket_install_pkg_config)
    set(folder ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
    if(IS_ABSOLUTE ${folder})
        set(pc_prefix ${CMAKE_INSTALL_PREFIX})
    else()
        string(REGEX REPLACE "[^/]+" ".." up ${folder})
        set(pc_prefix "\${pcfiledir}/${up}")
    endif()
    cmake_path(APPEND pc_libdir "\${prefix}" ${CMAKE_INSTALL_LIBDIR})
    cmake_path(APPEND pc_includedir "\${prefix}" ${CMAKE_INSTALL_INCLUDEDIR})
    set(pc_cflags "")
    set(pc_libs "")
    if(NOT PICKET_GRANULE EQUAL 16)
        set(pc_cflags " -DPICKET_GRANULE=${PICKET_GRANULE}")
    endif()
    if(PICKET_ASAN)
        set(pc_libs " -fsanitize=address")
    endif()
    configure_file(cmake/picket.pc.in picket.pc @ONLY)
    install(FILES ${PROJECT_BINARY_DIR}/picket.pc DESTINATION ${folder})
endfunction()

# With these lower-case names, find_package takes both `picket` and `Picket`.
function(picket_install_cmake_package)
    include(CMakePackageConfigHelpers)
    set(folder ${CMAKE_INSTALL_LIBDIR}/cmake/picket)
    set(version_file ${PROJECT_BINARY_DIR}/picket-config-version.cmake)
    write_basic_package_version_file(${version_file} COMPATIBILITY SameMajorVersion)
    install(EXPORT PicketTargets NAMESPACE picket:: FILE picket-targets.cmake DESTINATION ${folder})
    install(FILES cmake/picket-config.cmake cmake/picket-check-tests.cmake
                  cmake/picket-wrap-tests.cmake ${version_file} DESTINATION ${folder})
endfunction()

if(PICKET_INSTALL)
    install(DIRECTORY src/include/picket TYPE INCLUDE)
    picket_install_pkg_config()
    picket_install_cmake_package()
endif()
