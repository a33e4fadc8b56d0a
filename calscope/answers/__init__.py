"""One model for each JSON answer, shared by the command and the route that give it.

The modules bear the names of the services' subjects. A model is built from a service's value by
`of`, or by `of_…` where it extends another model. A class's name is its name in OpenAPI, so no
two may be alike, and renaming one changes the clients that users generate.

JSON that is also a document or a record, which services write, has its model in reports/.
"""
