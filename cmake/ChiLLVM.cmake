#[=======================================================================[.rst:
ChiLLVM
-------

Runs chi-llvm on existing targets. ``chi-llvm cmake-path`` prints the folder to add to ``CMAKE_MODULE_PATH``.
The variable ``CHI_LLVM`` names the command, if that is not on the path.

``chi_llvm_add_analysis(<target> [NAME <name>] [COMMAND <subcommand>] [OPTIONS <option>...])``
  Adds the target ``<target>-chi``, which runs ``chi-llvm check`` on ``<target>`` and what it uses of the project's
  libraries. An executable is analysed as a whole program. The project may use any compiler.

``chi_llvm_add_plugin(<target>)``
  Loads the pass plugin into every compilation of ``<target>``. The compiler must be the clang of chi-llvm's LLVM.
#]=======================================================================]

include_guard(GLOBAL)
if(CMAKE_VERSION VERSION_LESS 3.20)
  message(FATAL_ERROR "ChiLLVM needs CMake 3.20 or later")
endif()
cmake_policy(VERSION 3.20)

find_program(CHI_LLVM chi-llvm PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED DOC "The chi-llvm command")

function(chi_llvm_add_analysis target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "NAME;COMMAND" "OPTIONS")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "chi_llvm_add_analysis: unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT arg_NAME)
    set(arg_NAME ${target}-chi)
  endif()
  if(NOT arg_COMMAND)
    set(arg_COMMAND check)
  endif()
  get_target_property(type ${target} TYPE)
  get_target_property(exports ${target} ENABLE_EXPORTS)
  if(type STREQUAL "EXECUTABLE" AND NOT exports AND NOT "--whole-program" IN_LIST arg_OPTIONS)
    list(APPEND arg_OPTIONS --whole-program)
  endif()
  add_custom_target(${arg_NAME}
    COMMAND "${CHI_LLVM}" ${arg_COMMAND} -p "${CMAKE_BINARY_DIR}" --program ${target} ${arg_OPTIONS}
    WORKING_DIRECTORY "${CMAKE_BINARY_DIR}"
    COMMENT "Analysing ${target}"
    USES_TERMINAL VERBATIM)
  # Its generated sources and headers must exist.
  add_dependencies(${arg_NAME} ${target})
  # Its libraries may be defined, or linked to it, further on.
  cmake_language(EVAL CODE
    "cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]] CALL _chi_llvm_export_commands [[${target}]])")
endfunction()

# Puts a target in compile_commands.json, with every target that it links or takes objects from.
function(_chi_llvm_export_commands)
  set(pending ${ARGN})
  set(seen "")
  while(NOT pending STREQUAL "")
    list(POP_FRONT pending target)
    if(NOT TARGET "${target}" OR target IN_LIST seen)
      continue()
    endif()
    list(APPEND seen ${target})
    get_target_property(original ${target} ALIASED_TARGET)
    if(original)
      list(APPEND pending ${original})
      continue()
    endif()
    set_property(TARGET ${target} PROPERTY EXPORT_COMPILE_COMMANDS ON)
    foreach(property LINK_LIBRARIES INTERFACE_LINK_LIBRARIES SOURCES)
      get_property(value TARGET ${target} PROPERTY ${property})
      # Every word that could name a target, inside generator expressions too.
      string(REGEX MATCHALL "[A-Za-z0-9_.+-]+(::[A-Za-z0-9_.+-]+)*" words "${value}")
      list(APPEND pending ${words})
    endforeach()
  endwhile()
endfunction()

function(chi_llvm_add_plugin target)
  execute_process(COMMAND "${CHI_LLVM}" plugin-path
    OUTPUT_VARIABLE plugin OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  execute_process(COMMAND "${CHI_LLVM}" --version OUTPUT_VARIABLE version COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "LLVM ([0-9]+)" version "${version}")
  set(llvm ${CMAKE_MATCH_1})
  foreach(language C CXX)
    set(compiler "${CMAKE_${language}_COMPILER_ID} ${CMAKE_${language}_COMPILER_VERSION}")
    if(CMAKE_${language}_COMPILER_LOADED AND NOT compiler MATCHES "^Clang ${llvm}\\.")
      message(FATAL_ERROR "The chi-llvm plugin needs clang ${llvm}, but the ${language} compiler is ${compiler}. "
        "Configure with CC=clang-${llvm} CXX=clang++-${llvm}, or use chi_llvm_add_analysis.")
    endif()
  endforeach()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:-fpass-plugin=${plugin}>")
endfunction()
