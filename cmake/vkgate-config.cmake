# vkgate_add_test(NAME <name> [ALL] COMMAND <target or program> [<argument>...]
#                 [CONFIG <vkgate.yaml>] [OPTIONS <option of `vkgate run`>...]
#                 [WORKING_DIRECTORY <folder>] [CONFIGURATIONS <configuration>...] [COMMAND_EXPAND_LISTS])
#
# As add_test, but the test runs under `vkgate run`. Use find_package(vkgate), or include() this file.
# ALL, before COMMAND, adds --all to the options; so does the variable VKGATE_ALL.

if(CMAKE_VERSION VERSION_LESS 3.18)
  message(FATAL_ERROR "vkgate_add_test needs CMake 3.18 or later")
endif()
cmake_policy(PUSH)
cmake_policy(VERSION 3.18...3.25)

# A wheel puts this file in <prefix>/share/cmake/vkgate.
find_program(VKGATE_EXECUTABLE vkgate
  HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../bin" "${CMAKE_CURRENT_LIST_DIR}/../../../Scripts"
  DOC "The vkgate command")

# PASS_REGULAR_EXPRESSION makes ctest ignore the exit status, so the gate's verdict is matched too.
function(_vkgate_fail_on_verdict name)
  get_property(patterns TEST "${name}" PROPERTY FAIL_REGULAR_EXPRESSION)
  if(NOT "vkgate: this test fails" IN_LIST patterns)
    set_property(TEST "${name}" APPEND PROPERTY FAIL_REGULAR_EXPRESSION "vkgate: this test fails")
  endif()
  # SKIP_REGULAR_EXPRESSION outranks that too. Only a test that is killed fails in spite of it.
  get_property(can_skip TEST "${name}" PROPERTY SKIP_REGULAR_EXPRESSION SET)
  if(can_skip)
    set_property(TEST "${name}" APPEND PROPERTY ENVIRONMENT VKGATE_CTEST_CAN_SKIP=1)
  endif()
endfunction()

function(vkgate_add_test)
  if(NOT VKGATE_EXECUTABLE)
    message(FATAL_ERROR "vkgate_add_test: vkgate was not found; put it on PATH, or set VKGATE_EXECUTABLE")
  endif()

  # Each part collects references to its arguments: a list would split them at ";", and drop the empty ones.
  foreach(part IN ITEMS "" NAME COMMAND CONFIG OPTIONS REST)
    set(words_${part} "")
  endforeach()
  set(part "")
  set(index 0)
  set(is_all "${VKGATE_ALL}")
  while(index LESS ARGC)
    set(word "${ARGV${index}}")
    if(word MATCHES "^(NAME|COMMAND|CONFIG|OPTIONS)$")
      set(part "${word}")
    elseif(word STREQUAL "ALL" AND words_COMMAND STREQUAL "" AND NOT (part MATCHES "." AND words_${part} STREQUAL ""))
      set(is_all TRUE)
    else()
      if(word MATCHES "^(WORKING_DIRECTORY|CONFIGURATIONS|COMMAND_EXPAND_LISTS)$")
        set(part REST)
      elseif(part STREQUAL "")
        message(FATAL_ERROR "vkgate_add_test: expected NAME or COMMAND, and got \"${word}\"")
      elseif(part STREQUAL "CONFIG")
        get_filename_component(ARGV${index} "${word}" ABSOLUTE)
      elseif(part STREQUAL "COMMAND" AND words_COMMAND STREQUAL "" AND TARGET "${word}")
        set(ARGV${index} "$<TARGET_FILE:${word}>")
      elseif(part STREQUAL "COMMAND" AND words_COMMAND STREQUAL "" AND word MATCHES "^[A-Za-z0-9_.+-]+$")
        # It may be a target that is defined later.
        set(ARGV${index} "$<IF:$<TARGET_EXISTS:${word}>,$<$<TARGET_EXISTS:${word}>:$<TARGET_FILE:${word}>>,${word}>")
      endif()
      string(APPEND words_${part} " \"\${ARGV${index}}\"")
    endif()
    math(EXPR index "${index} + 1")
  endwhile()
  if(words_NAME STREQUAL "" OR words_COMMAND STREQUAL "")
    message(FATAL_ERROR "vkgate_add_test needs a NAME and a COMMAND")
  endif()

  # A test runs in the build folder, from where `vkgate run` might not find the project's configuration.
  if(words_CONFIG STREQUAL "")
    set(words_CONFIG " --source-dir \"\${PROJECT_SOURCE_DIR}\"")
  else()
    string(PREPEND words_CONFIG " --config")
  endif()
  if(is_all)
    string(PREPEND words_OPTIONS " --all")
  endif()

  cmake_language(EVAL CODE "set(name ${words_NAME})
    add_test(NAME ${words_NAME}
      COMMAND \"\${VKGATE_EXECUTABLE}\" run --ctest ${words_CONFIG} ${words_OPTIONS} -- ${words_COMMAND} ${words_REST})")
  _vkgate_fail_on_verdict("${name}")
  if(CMAKE_VERSION VERSION_GREATER_EQUAL 3.19) # again at the end, as the project may set that property itself
    cmake_language(EVAL CODE "cmake_language(DEFER CALL _vkgate_fail_on_verdict [====[${name}]====])")
  endif()
endfunction()

cmake_policy(POP)
