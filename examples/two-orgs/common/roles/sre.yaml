roles:
  - name: SRE
    renamed_from: Ops
    extends: Datadog Read Only Role
    permissions: [set:responder, "synthetics_*"]
    except: [synthetics_global_variable_write]
    members: [group:sre]
