cmake_minimum_required(VERSION 3.21)
project(ptcbf_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# setup.py asks for a unity build, which compiles sooner. These two do not compile so.
foreach(part generator_c typesupport_introspection_cpp)
  if(TARGET ${PROJECT_NAME}__rosidl_${part})
    set_target_properties(${PROJECT_NAME}__rosidl_${part} PROPERTIES UNITY_BUILD OFF)
  endif()
endforeach()

# The ROS wheels export include folders of the machine that built them, and CMake refuses a
# folder that does not exist. On a normal ROS install this changes nothing.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(present "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      list(APPEND present "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
endforeach()

# rosidl already installs a Python package of this name, and a second
# ament_python_install_package would clash with it (ros2/rosidl_python#141). So our __init__.py
# replaces its empty one, and the other files are installed one by one beside it.
configure_file(${PROJECT_NAME}/__init__.py
  "${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/__init__.py" COPYONLY)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  ${PROJECT_NAME}/*.py ${PROJECT_NAME}/*.yaml ${PROJECT_NAME}/scenarios/*.png)
list(FILTER sources EXCLUDE REGEX "^${PROJECT_NAME}/(__init__\\.py|action/|msg/|srv/)")
foreach(source IN LISTS sources)
  get_filename_component(folder "${source}" DIRECTORY)
  install(FILES "${source}" DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
endforeach()

# The modules of the tick are compiled, and each is found before its source.
set(compiled "${PROJECT_BINARY_DIR}/compiled")
add_custom_target(${PROJECT_NAME}_compiled ALL
  COMMAND "${Python3_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/resource/compile.py"
    "${compiled}/build" "${compiled}/modules"
  VERBATIM)
install(DIRECTORY "${compiled}/modules/" DESTINATION "${PYTHON_INSTALL_DIR}")

# The executables run under the interpreter that the interfaces were compiled for. A wheel cannot
# know its path, so setup.py has them look for it in the environment that they are installed in.
set(PTCBF_PYTHON "${Python3_EXECUTABLE}" CACHE STRING "Interpreter that the executables run")
foreach(node filter certifier plant planner)
  set(PTCBF_ARGUMENTS "node ${node}")
  configure_file(resource/executable.in "executables/${node}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/${node}" DESTINATION lib/${PROJECT_NAME})
endforeach()
set(PTCBF_ARGUMENTS "")
configure_file(resource/executable.in executables/ptcbf @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/ptcbf" DESTINATION bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
