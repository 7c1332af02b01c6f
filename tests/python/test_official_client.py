"""Datadog's own Python client must parse every answer of the sandbox."""

from datadog_api_client import ApiClient, Configuration
from datadog_api_client.exceptions import ApiException
from datadog_api_client.model_utils import OpenApiModel, UnparsedObject
from datadog_api_client.v1.api.events_api import EventsApi
from datadog_api_client.v2.api.authn_mappings_api import AuthNMappingsApi
from datadog_api_client.v2.api.roles_api import RolesApi
from datadog_api_client.v2.api.users_api import UsersApi
from datadog_api_client.v1.models import EventCreateRequest
from datadog_api_client.v2 import models
from harness import SandboxTest


class OfficialClient(SandboxTest):
    def setUp(self):
        super().setUp()
        configuration = Configuration(host=self.url, api_key={"apiKeyAuth": "x", "appKeyAuth": "x"})
        configuration.unstable_operations["list_role_templates"] = True
        self.client = self.enterContext(ApiClient(configuration))

    def parsed(self, value):
        """The client does not raise on what it cannot parse: it marks it."""
        self.assertNotIsInstance(value, UnparsedObject)
        if isinstance(value, OpenApiModel):
            self.assertFalse(value._unparsed, value)
            for part in value._data_store.values():
                self.parsed(part)
        elif isinstance(value, list):
            for part in value:
                self.parsed(part)
        return value

    def test_all_fourteen_roles_calls(self):
        api, parsed = RolesApi(self.client), self.parsed
        kind = models.RolesType.ROLES
        permission = next(each for each in parsed(api.list_permissions()).data if each.attributes.name == "monitors_write")
        grant = models.RelationshipToPermission(data=models.RelationshipToPermissionData(id=permission.id, type=permission.type))
        user = parsed(UsersApi(self.client).list_users(filter="ana@")).data[0]
        member = models.RelationshipToUser(data=models.RelationshipToUserData(id=user.id, type=user.type))

        new = models.RoleCreateData(type=kind, attributes=models.RoleCreateAttributes(name="Made"))
        role = parsed(api.create_role(models.RoleCreateRequest(data=new))).data.id
        attributes = models.RoleUpdateAttributes(name="Renamed", receives_permissions_from=["Datadog Admin Role"])
        parsed(api.update_role(role, models.RoleUpdateRequest(data=models.RoleUpdateData(id=role, type=kind, attributes=attributes))))
        self.assertEqual(parsed(api.get_role(role)).data.attributes.receives_permissions_from, ["Datadog Admin Role"])
        self.assertEqual([each.id for each in parsed(api.list_roles(filter="renamed")).data], [role])

        self.assertEqual(len(parsed(api.add_permission_to_role(role, grant)).data), 11)
        copy = models.RoleCloneRequest(data=models.RoleClone(type=kind, attributes=models.RoleCloneAttributes(name="Copy")))
        clone = parsed(api.clone_role(role, copy)).data.id
        self.assertEqual(len(parsed(api.remove_permission_from_role(role, grant)).data), 10)
        self.assertEqual(len(parsed(api.list_role_permissions(clone)).data), 11)

        parsed(api.add_user_to_role(role, member))
        self.assertEqual([each.id for each in parsed(api.list_role_users(role)).data], [user.id])
        self.assertEqual(parsed(api.remove_user_from_role(role, member)).data, [])
        self.assertTrue(parsed(api.list_role_templates()).data)

        api.delete_role(role)
        for call, status in [(lambda: api.get_role(role), 404), (lambda: api.clone_role(clone, copy), 409)]:
            with self.assertRaises(ApiException) as refusal:
                call()
            self.assertEqual(refusal.exception.status, status)

    def test_users_mappings_and_events(self):
        users = UsersApi(self.client)
        self.assertEqual({user.attributes.status for user in self.parsed(users.list_users(page_size=100)).data}, {"Active", "Pending", "Disabled"})
        self.assertEqual(len(list(users.list_users_with_pagination())), 14)
        self.assertTrue(self.parsed(users.get_current_user()).data.attributes.service_account)
        self.assertEqual(len(self.parsed(AuthNMappingsApi(self.client).list_authn_mappings()).data), 1)
        self.assertEqual(self.parsed(EventsApi(self.client).create_event(EventCreateRequest(title="T", text="t"))).status, "ok")
