add_library(sm_index STATIC build.c id_build.c ids.c iterators.c label_build.c labels.c mutual.c order.c order_build.c unique.c)
target_link_libraries(sm_index PUBLIC sm_store sm_spill)
