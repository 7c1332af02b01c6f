"""Datadog's own Python client must parse every answer of the sandbox."""

from datadog_api_client import ApiClient, Configuration
from datadog_api_client.exceptions import ApiException
from datadog_api_client.model_utils import OpenApiModel, UnparsedObject
from datadog_api_client.v1.api.events_api import EventsApi
from datadog_api_client.v1.models import EventCreateRequest
from datadog_api_client.v2 import models
from datadog_api_client.v2.api.authn_mappings_api import AuthNMappingsApi
from datadog_api_client.v2.api.logs_restriction_queries_api import LogsRestrictionQueriesApi
from datadog_api_client.v2.api.roles_api import RolesApi
from datadog_api_client.v2.api.service_accounts_api import ServiceAccountsApi
from datadog_api_client.v2.api.teams_api import TeamsApi
from datadog_api_client.v2.api.users_api import UsersApi
from harness import SandboxTest


class OfficialClient(SandboxTest):
    def setUp(self):
        super().setUp()
        configuration = Configuration(host=self.url, api_key={"apiKeyAuth": "x", "appKeyAuth": "x"})
        for operation in configuration.unstable_operations.values:
            configuration.unstable_operations[operation.removeprefix("v2.")] = True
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

    def user(self, prefix):
        return self.parsed(UsersApi(self.client).list_users(filter=prefix)).data[0].id

    def role(self, name):
        return self.parsed(RolesApi(self.client).list_roles(filter=name)).data[0].id

    def refused(self, call):
        with self.assertRaises(ApiException) as refusal:
            call()
        return refusal.exception.status

    def test_an_account_is_created_invited_disabled_and_enabled(self):
        api, parsed = UsersApi(self.client), self.parsed
        new = {"data": {"type": "users", "attributes": {"email": "New@example.com"}}}
        user = parsed(api.create_user(new)).data
        self.assertEqual((user.attributes.handle, user.attributes.status), ("new@example.com", "Pending"))
        invitation = {"type": "user_invitations", "relationships": {"user": {"data": {"type": "users", "id": user.id}}}}
        self.assertEqual(len(parsed(api.send_invitations({"data": [invitation]})).data), 1)
        api.disable_user(user.id)
        self.assertTrue(parsed(api.get_user(user.id)).data.attributes.disabled)
        self.assertEqual([self.refused(lambda: api.create_user(new)), self.refused(lambda: api.disable_user(user.id))], [409, 404])
        enable = {"data": {"type": "users", "id": user.id, "attributes": {"disabled": False}}}
        self.assertFalse(parsed(api.update_user(user.id, enable)).data.attributes.disabled)
        robot = {"data": {"type": "users", "attributes": {"email": "ana@example.com", "name": "Bot", "service_account": True}}}
        self.assertTrue(parsed(ServiceAccountsApi(self.client).create_service_account(robot)).data.attributes.service_account)

    def test_a_team_and_its_members(self):
        api, parsed, ana = TeamsApi(self.client), self.parsed, self.user("ana@")
        team = parsed(api.create_team({"data": {"type": "team", "attributes": {"handle": "web", "name": "Web"}}})).data.id
        parsed(api.update_team(team, {"data": {"type": "team", "attributes": {"handle": "site", "name": "Site"}}}))
        self.assertEqual([each.attributes.handle for each in parsed(api.list_teams()).data], ["site"])
        joining = {"data": {"type": "team_memberships", "relationships": {"user": {"data": {"type": "users", "id": ana}}}}}
        parsed(api.create_team_membership(team, joining))
        parsed(api.update_team_membership(team, ana, {"data": {"type": "team_memberships", "attributes": {"role": "admin"}}}))
        self.assertEqual([str(each.attributes.role) for each in parsed(api.get_team_memberships(team)).data], ["admin"])
        self.assertEqual(len(parsed(api.get_user_memberships(ana)).data), 1)
        setting = {"data": {"type": "team_permission_settings", "attributes": {"value": "admins"}}}
        parsed(api.update_team_permission_setting(team, "manage_membership", setting))
        self.assertEqual(str(parsed(api.get_team_permission_settings(team)).data[0].attributes.value), "admins")
        api.delete_team_membership(team, ana)
        api.delete_team(team)
        self.assertEqual(self.refused(lambda: api.get_team(team)), 404)

    def test_a_mapping_comes_and_goes(self):
        api = AuthNMappingsApi(self.client)
        attributes = {"attribute_key": "memberOf", "attribute_value": "sre"}
        role = {"role": {"data": {"type": "roles", "id": self.role("Ops")}}}
        made = self.parsed(api.create_authn_mapping({"data": {"type": "authn_mappings", "attributes": attributes, "relationships": role}})).data
        self.assertEqual(self.parsed(api.get_authn_mapping(made.id)).data.attributes.attribute_value, "sre")
        api.delete_authn_mapping(made.id)
        self.assertEqual(self.refused(lambda: api.get_authn_mapping(made.id)), 404)

    def test_a_restriction_query_and_its_role(self):
        api, parsed = LogsRestrictionQueriesApi(self.client), self.parsed

        def saying(text):
            return {"data": {"type": "logs_restriction_queries", "attributes": {"restriction_query": text}}}

        query = parsed(api.create_restriction_query(saying("env:a"))).data.id
        parsed(api.update_restriction_query(query, saying("env:b")))
        self.assertEqual([each.attributes.restriction_query for each in parsed(api.list_restriction_queries()).data], ["env:b"])
        role = {"data": {"type": "roles", "id": self.role("Billing")}}
        api.add_role_to_restriction_query(query, role)
        self.assertEqual(len(parsed(api.get_restriction_query(query)).included), 1)
        api.remove_role_from_restriction_query(query, role)
        self.assertEqual(parsed(api.list_restriction_query_roles(query)).data, [])
