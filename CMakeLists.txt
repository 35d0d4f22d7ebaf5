cmake_minimum_required(VERSION 3.21)
project(traffic_gdl)

option(MESSAGES_ONLY "Build only what Python needs of msg/, as traffic-gdl launch does" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

if(MESSAGES_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^rosidl_typesupport_(introspection_)?cpp:")
endif()

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces)

# Most of a build goes into reading the same headers for each message. That their code can be compiled as one file
# is known only for the pinned generators of the ROS wheels.
if(MESSAGES_ONLY AND "$ENV{ROS_DISTRO}" STREQUAL "")
  foreach(part generator_py typesupport_c typesupport_fastrtps_c typesupport_fastrtps_cpp typesupport_introspection_c)
    set_target_properties(${PROJECT_NAME}__rosidl_${part} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
endif()

# The ROS wheels on PyPI name include folders of the machine that built them, which stops CMake.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
    endif()
  endforeach()
endforeach()

if(NOT MESSAGES_ONLY)
  # Not ament_python_install_package, which clashes with the package that rosidl makes for the messages.
  set(package_folder "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
  install(DIRECTORY traffic_gdl/ DESTINATION "${package_folder}" PATTERN "__pycache__" EXCLUDE)
  install(DIRECTORY config DESTINATION "${package_folder}/share")
  install(FILES package.xml DESTINATION "${package_folder}/share")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
  install(PROGRAMS scripts/node scripts/traffic-gdl DESTINATION lib/${PROJECT_NAME})

  if(BUILD_TESTING)
    find_package(launch_testing_ament_cmake QUIET)
    if(launch_testing_ament_cmake_FOUND)
      add_launch_test(test/ros/test_intersection_launch.py TIMEOUT 180)
    endif()
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
