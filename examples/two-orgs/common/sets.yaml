# What both orgs share is in this folder. Each org's own folder says who is in each group:
#   ddroles plan -f common -f prod --sandbox
#   ddroles validate -f common -f staging
permission_sets:
  log-reader: [logs_read_data, logs_read_index_data, logs_live_tail]
  responder: [set:log-reader, "monitors_*", incident_write]
