import os

from flask import Flask, abort, request

BASIC_AUTH = None


def init_app(model_class, basic_auth_user=None, basic_auth_pass=None):
    global BASIC_AUTH
    BASIC_AUTH = basic_auth_user or os.getenv("BASIC_AUTH_USER"), basic_auth_pass or os.getenv("BASIC_AUTH_PASS")
    app = Flask(__name__)

    def model(config_key):
        return model_class(project_id=request.json["project"].partition(".")[0], label_config=request.json[config_key])

    @app.before_request
    def demand_login():
        given = request.authorization
        if BASIC_AUTH and all(BASIC_AUTH) and not (given and (given.username, given.password) == BASIC_AUTH):
            abort(401)

    @app.get("/health")
    def health():
        return {"status": "UP"}

    @app.post("/setup")
    def setup():
        return {"model_version": model("schema").get("model_version")}

    @app.post("/predict")
    def predict():
        return {"results": model("label_config").predict(request.json["tasks"], **request.json["params"])}

    @app.post("/webhook")
    def webhook():
        return {"status": "Unknown event"}

    return app
