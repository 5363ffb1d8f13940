"""The floor: what FastAPI and uvicorn take to answer nothing."""

from fastapi import FastAPI, Response

app = FastAPI()


@app.get("/")
async def nothing():
    return Response()
