
# The shared library, and the static one with what it needs of the system.
if(NOT TARGET kafkavm::kafkavm)
  add_library(kafkavm::kafkavm SHARED IMPORTED)
  set_target_properties(kafkavm::kafkavm PROPERTIES
    IMPORTED_LOCATION "${_kafkavm_libraries}/libkafkavm.so.${kafkavm_VERSION}"
    IMPORTED_SONAME "${_kafkavm_soname}"
    INTERFACE_INCLUDE_DIRECTORIES "${_kafkavm_prefix}/include")

  add_library(kafkavm::static STATIC IMPORTED)
  set_target_properties(kafkavm::static PROPERTIES
    IMPORTED_LOCATION "${_kafkavm_libraries}/libkafkavm.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_kafkavm_prefix}/include"
    INTERFACE_LINK_LIBRARIES "${_kafkavm_system_libraries}")
endif()

unset(_kafkavm_libraries)
unset(_kafkavm_prefix)
unset(_kafkavm_soname)
unset(_kafkavm_system_libraries)
